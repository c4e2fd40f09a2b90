// Stream a channel from an SCM server, with libcurl and msgpack-cxx.
//
//   g++ -std=c++17 -O2 scm_stream.cpp -lcurl -o scm_stream
//   ./scm_stream '{"seed": 1}' [URL]        (a key is taken from SCM_API_KEY)
//
// To use scm::stream in your own program, define SCM_NO_MAIN and include this file.
#define MSGPACK_NO_BOOST
#include <curl/curl.h>
#include <msgpack.hpp>

#include <array>
#include <complex>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace scm {

// Some links over some of the time. The axes of h are link, rx, tx, path and time, row-major.
struct Block {
    std::size_t link_offset, sample_offset;
    std::array<std::size_t, 5> shape;
    std::vector<std::complex<double>> h;
    std::vector<double> delays_s;  // [link, path]; empty unless sample_offset is 0

    std::complex<double> at(std::size_t link, std::size_t rx, std::size_t tx, std::size_t path, std::size_t t) const {
        return h[(((link * shape[1] + rx) * shape[2] + tx) * shape[3] + path) * shape[4] + t];
    }
};

using Map = std::map<std::string, msgpack::object>;

// The data of a packed array, which is little-endian like the processors that this is meant for.
template <typename Stored, typename Wanted>
std::vector<Wanted> values(const Map& array) {
    const auto& bin = array.at("data").via.bin;
    std::vector<Stored> stored(bin.size / sizeof(Stored));
    std::memcpy(stored.data(), bin.ptr, stored.size() * sizeof(Stored));
    return {stored.begin(), stored.end()};
}

inline Block read_block(const Map& frame) {
    using Single = std::complex<float>;
    using Double = std::complex<double>;
    const auto h = frame.at("h").as<Map>();
    Block block{frame.at("link_offset").as<std::size_t>(), frame.at("sample_offset").as<std::size_t>(),
                h.at("shape").as<std::array<std::size_t, 5>>(), {}, {}};
    block.h = h.at("dtype").as<std::string>() == "complex64" ? values<Single, Double>(h) : values<Double, Double>(h);
    if (frame.count("drop")) block.delays_s = values<double, double>(frame.at("drop").as<Map>().at("delays_s").as<Map>());
    return block;
}

// Calls on_block for each block as it arrives. Throws if the request is refused or the stream is cut short.
inline void stream(const std::string& request_json, const std::function<void(const Block&)>& on_block,
                   const std::string& url = "http://127.0.0.1:8000", const std::string& api_key = "") {
    std::unique_ptr<CURL, void (*)(CURL*)> curl(curl_easy_init(), curl_easy_cleanup);
    msgpack::unpacker unpacker;
    std::string problem;
    std::exception_ptr failure;
    bool ended = false;
    long status = 0;

    std::function<void(const char*, std::size_t)> receive = [&](const char* data, std::size_t size) {
        curl_easy_getinfo(curl.get(), CURLINFO_RESPONSE_CODE, &status);
        if (status != 200) return void(problem.append(data, size));
        unpacker.reserve_buffer(size);
        std::memcpy(unpacker.buffer(), data, size);
        unpacker.buffer_consumed(size);
        for (msgpack::object_handle handle; unpacker.next(handle);) {
            const auto frame = handle->as<Map>();
            const auto type = frame.at("type").as<std::string>();
            if (frame.count("warnings"))
                for (const auto& text : frame.at("warnings").as<std::vector<std::string>>())
                    std::fprintf(stderr, "warning: %s\n", text.c_str());
            if (type == "error") throw std::runtime_error(frame.at("problem").as<Map>().at("detail").as<std::string>());
            if (type == "block") on_block(read_block(frame));
            ended = type == "end";
        }
    };
    std::function<bool(const char*, std::size_t)> guarded = [&](const char* data, std::size_t size) {
        try { receive(data, size); } catch (...) { failure = std::current_exception(); }  // none may cross libcurl
        return !failure;
    };
    curl_write_callback write = [](char* data, std::size_t, std::size_t size, void* target) -> std::size_t {
        return (*static_cast<decltype(guarded)*>(target))(data, size) ? size : 0;
    };

    curl_easy_setopt(curl.get(), CURLOPT_URL, (url + "/v1/batches").c_str());
    curl_easy_setopt(curl.get(), CURLOPT_POSTFIELDS, request_json.c_str());
    curl_easy_setopt(curl.get(), CURLOPT_WRITEFUNCTION, write);
    curl_easy_setopt(curl.get(), CURLOPT_WRITEDATA, &guarded);
    if (!api_key.empty()) {
        curl_easy_setopt(curl.get(), CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
        curl_easy_setopt(curl.get(), CURLOPT_XOAUTH2_BEARER, api_key.c_str());
    }
    const CURLcode code = curl_easy_perform(curl.get());
    if (failure) std::rethrow_exception(failure);
    if (status && status != 200) throw std::runtime_error("HTTP " + std::to_string(status) + ": " + problem);
    if (!ended) throw std::runtime_error(std::string("the stream is incomplete: ") + (code ? curl_easy_strerror(code) : "no end frame"));
}

}  // namespace scm

#ifndef SCM_NO_MAIN
// Prints each block's offsets, its energy, and its last coefficient.
int main(int argc, char** argv) try {
    const char* key = std::getenv("SCM_API_KEY");
    scm::stream(argc > 1 ? argv[1] : "{\"seed\": 1}", [](const scm::Block& block) {
        double energy = 0;
        for (const auto& value : block.h) energy += std::norm(value);
        const auto& n = block.shape;
        const auto last = block.at(n[0] - 1, n[1] - 1, n[2] - 1, n[3] - 1, n[4] - 1);
        std::printf("%zu %zu %.17g %.17g %.17g\n", block.link_offset, block.sample_offset, energy, last.real(), last.imag());
    }, argc > 2 ? argv[2] : "http://127.0.0.1:8000", key ? key : "");
} catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
}
#endif

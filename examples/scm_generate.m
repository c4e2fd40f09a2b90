function reply = scm_generate(request, url, api_key)
%SCM_GENERATE Get a channel from an SCM server, in MATLAB or Octave. It needs no toolbox.
%   reply = scm_generate(struct('seed', 1))
%   reply = scm_generate(request, 'http://127.0.0.1:8000', api_key)
%
%   request is a struct or JSON text. reply.h(link, rx, tx, path, time) is complex, reply.drop is a
%   struct of the drop's parameters, and reply.request is the request as JSON, with its seed filled in.
    if nargin < 1, request = '{}'; end
    if nargin < 2 || isempty(url), url = 'http://127.0.0.1:8000'; end
    if ~ischar(request) && ~isstring(request)
        request = jsonencode(request, 'ConvertInfAndNaN', false);  % or a NaN would arrive as "absent"
    end

    options = weboptions('RequestMethod', 'post', 'Timeout', 300);
    if ~exist('OCTAVE_VERSION', 'builtin'), options.ContentType = 'binary'; end
    if nargin > 2 && ~isempty(api_key)
        options.HeaderFields = {'Authorization', ['Bearer ' char(api_key)]};
    end
    % A form is all that Octave can post, and it hides the body of a reply whose status is not 200.
    address = [regexprep(char(url), '/+$', '') '/v1/coefficients?format=mat&error_status=200'];
    for attempt = 1:5
        bytes = uint8(webwrite(address, 'request', char(request), options));
        if bytes(1) ~= '{', break; end
        problem = jsondecode(char(bytes(:)'));
        if problem.status ~= 429 || attempt == 5
            error('scm:problem', '%s (HTTP %d)', problem.detail, problem.status);
        end
        pause(attempt);
    end

    file = [tempname() '.mat'];
    handle = fopen(file, 'w');
    remove = onCleanup(@() delete(file));
    fwrite(handle, bytes);
    fclose(handle);
    reply = load(file);
    for index = 1:numel(reply.warnings)
        warning('scm:warning', '%s', reply.warnings{index});
    end
end

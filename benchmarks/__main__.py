"""Every measurement of speed, in one run."""

from benchmarks import common, kernel, scaling, wire

print(common.describe_machine())
for part in (kernel, wire, scaling):
    part.main()

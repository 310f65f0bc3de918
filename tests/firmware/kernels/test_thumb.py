import pytest
from unicorn import arm_const as arm

from support import kernel_cases
from support.cortex_m import Processor, thumb_kernels
from tinyrtk_host.arithmetic import host_kernels

CORES = {
    "M4": arm.UC_CPU_ARM_CORTEX_M4,
    "M7": arm.UC_CPU_ARM_CORTEX_M7,
    "M33": arm.UC_CPU_ARM_CORTEX_M33,
}


@pytest.fixture(scope="module", params=CORES)
def kernels(request, tmp_path_factory):
    march = "armv7emdp" if request.param == "M7" else "armv7emsp"
    return thumb_kernels(Processor(CORES[request.param]), tmp_path_factory.mktemp("mpy"), march)


@pytest.mark.parametrize("case", kernel_cases.CASES)
def test_machine_code_gives_the_bits_of_numpy(kernels, case):
    numpy = host_kernels("single")
    for seed in range(40):
        assert kernel_cases.outcome(case, kernels, seed) == kernel_cases.outcome(case, numpy, seed)


def test_a_write_past_a_buffer_is_caught(kernels):
    with pytest.raises(AssertionError, match="wrote past a buffer"):
        kernels.clear(kernels.matrix(2, 3), 0, 3)


# Of the first four seeds with large operands. A change for the better lowers these too.
INSTRUCTIONS = {
    "clear": 708,
    "copy": 2_128,
    "stash": 28_704,
    "lower_rows": 44_944,
    "gather": 2_425,
    "add_column": 535,
    "truncate": 476,
    "weigh": 5_477,
    "loosen": 3_414,
    "absorb": 38_603,
    "solve": 4_677,
    "divide": 16_706,
    "dot_rows": 4_994,
    "multiply": 32_613,
    "reduce": 43_141,
    "search": 61_707,
}


def test_instruction_counts_are_exact(tmp_path):
    processor = Processor(CORES["M4"])
    processor.count_instructions()
    kernels, counts = thumb_kernels(processor, tmp_path), {}
    for case in kernel_cases.CASES:
        processor.instructions = 0
        for seed in (0, 2, 4, 6):
            kernel_cases.outcome(case, kernels, seed)
        counts[case.__name__] = processor.instructions
    assert counts == INSTRUCTIONS

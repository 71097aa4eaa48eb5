"""The former home of `read_qasm`."""

from qas_bench.circuits.reading import read_qasm as read_qasm

"""Times cadkl, alone and beside its peers. Run it on an otherwise idle machine."""
import argparse
import os
import platform
import sys
from collections.abc import Callable
from pathlib import Path

from benchmarks import (comparison, conditioning, decks, deviation, domain, fit, full, measure, ranks,
                        release, sampling, scaling)

SECTIONS = {
    "peers": "time, memory and true error beside SciPy and OpenTURNS",
    "paper": "the finest half cylinder of Rahman's paper",
    "release": "the slow paths beside release 1.0.0, which is built from the history; needs 12 GB",
    "modes": "3000 modes in a ball",
    "ranks": "the memory and the traffic of cadkl-mpi on 1, 2 and 4 ranks; tools/run-mpi builds it",
    "scaling": "time and memory against the size of the discretisation",
    "threads": "one thread against two",
    "sampling": "100 samples of 100 modes on a million nodes; needs 6 GB of disk",
    "full": "100 full samples on a million nodes, beside the randomisation method in NumPy",
    "given": "samples given 100,000 measurements, and their error against exact kriging",
    "decks": "reading a million elements, in each solver's format and as STL",
    "domain": "20 modes on a mesh or STL file of a million elements",
    "deviation": "a million scanned points against a model, with and without aligning them",
    "fit": "fitting up to a million points",
    "coverage": "how often the intervals of a fit hold the truth",
    "rates": "the machine's rates of GEMM and exp",
}


def describe_machine() -> str:
    names = [line.partition(":")[2].strip() for line in Path("/proc/cpuinfo").read_text().splitlines()
             if line.startswith("model name")]
    settings = [f"{key}={value}" for key, value in sorted(os.environ.items())
                if key.startswith(("OMP_", "OPENBLAS_", "CADKL_SIMD"))]
    return "; ".join([names[0] if names else platform.machine(), f"{len(os.sched_getaffinity(0))} cores",
                      f"load {os.getloadavg()[0]:.1f}", *settings])


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tools/bench", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="sections:\n" + "\n".join(f"  {name:10}{text}" for name, text in SECTIONS.items()))
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="default: all")
    parser.add_argument("--quick", action="store_true", help="small sizes only, to see that it works")
    parser.add_argument("--plot", type=Path, metavar="FILE",
                        help="picture of error against time (default, unless --quick: in docs/images)")
    arguments = parser.parse_args()
    for name in arguments.sections:
        if name not in SECTIONS:
            parser.error(f"there is no section {name}; choose from {', '.join(SECTIONS)}")
    return arguments


def show_rates(_: bool) -> None:
    measure.heading("Rates of one core")
    print(measure.run_once([measure.BUILD / "cadkl-rates"]).output, end="")


def main() -> None:
    arguments = parse_arguments()
    quick: bool = arguments.quick
    plot = arguments.plot or (None if quick else measure.ROOT / "docs/images/error-against-time.png")
    chosen = arguments.sections or SECTIONS
    print(describe_machine())
    curves = comparison.against_peers(quick) if "peers" in chosen else None
    sections: dict[str, Callable[[bool], None]] = {
        "paper": lambda _: comparison.paper_case(), "release": release.slow_paths,
        "modes": release.many_modes, "ranks": ranks.on_few_ranks, "scaling": scaling.against_size,
        "threads": scaling.against_threads, "sampling": sampling.on_a_million_nodes,
        "full": full.on_a_million_nodes, "decks": decks.read_a_million_elements,
        "domain": domain.of_a_million_elements, "deviation": deviation.of_a_million_points,
        "fit": fit.on_many_points, "coverage": fit.intervals, "rates": show_rates,
        "given": conditioning.on_many_measurements}
    for name, section in sections.items():
        if name in chosen:
            section(quick)
    if curves and plot:
        from benchmarks.plot import draw_error_against_time
        draw_error_against_time(curves, plot)
        print(f"\nWrote {plot}")


if __name__ == "__main__":
    try:
        main()
    except measure.RunFailed as failure:
        sys.exit(str(failure))

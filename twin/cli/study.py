"""`twin compare`, `twin stress` and `twin tail`."""

import argparse
from functools import partial

from twin.cli import common
from twin.cli.common import Commands, Output


def add_parser(commands: Commands) -> None:
    parser = common.add_command(
        commands,
        "compare",
        "Compare policies over many shared paths (by default, all built-in policies)",
        example="twin compare single-shock --policy max-yield --policy guarded --runs 100",
        handler=_compare,
    )
    parser.add_argument("scenarios", nargs="+", metavar="scenario", help="names or TOML files")
    _add_study_options(parser, runs=100)
    parser.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="KEY=A,B,C",
        help="try each value of a scenario key or a policy parameter",
    )
    common.add_folder(parser)
    parser = common.add_command(
        commands,
        "stress",
        "Find the largest multiple of redemptions that each policy survives",
        example="twin stress single-shock --policy guarded --tolerance-bp 10",
        handler=_stress,
    )
    parser.add_argument("scenario", help="a built-in name or a TOML file")
    _add_study_options(parser, runs=20)
    add = partial(parser.add_argument, type=float)
    add("--tolerance-bp", default=10.0, metavar="B", help="the peak allowed (default: 10)")
    add("--share", default=0.95, metavar="S", help="of paths that must hold (default: 0.95)")
    add("--max-factor", default=16.0, metavar="F", help="the top of the search (default: 16)")
    _add_tail(commands)


def _add_tail(commands: Commands) -> None:
    parser = common.add_command(
        commands,
        "tail",
        "Estimate the chance of a rare depeg, or of running out of cash, in one run",
        example="twin tail false-alarm --policy guarded --above-bp 10",
        handler=_tail,
    )
    parser.add_argument("scenario", help="a built-in name or a TOML file")
    common.add_policy(parser)
    event = parser.add_mutually_exclusive_group(required=True).add_argument
    event("--above-bp", type=float, metavar="B", help="the peak deviation passes this")
    event("--out-of-cash", action="store_true", help="the lowest cash is below zero")
    most = "run at most so many (default: 5,000 to 50,000, the fewer the longer they are)"
    parser.add_argument("--paths", type=int, metavar="N", help=most)
    _add_path_options(parser)


def _add_study_options(parser: argparse.ArgumentParser, runs: int) -> None:
    common.add_policy(parser, several=True)
    parser.add_argument(
        "--runs", type=int, default=runs, metavar="N", help=f"paths (default: {runs})"
    )
    _add_path_options(parser)


def _add_path_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    common.add_overlay(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores)")
    where.add_argument("--scheduler", metavar="ADDR", help="run on this Dask cluster")


def _compare(args: argparse.Namespace) -> Output:
    from twin import api
    from twin.config.loading import parse_sweeps
    from twin.report.parts.terminal import progress_bar
    from twin.report.study.text import print_comparison

    with progress_bar("Running paths") as progress:
        result = api.compare(
            args.scenarios,
            args.policy,
            runs=args.runs,
            seed=args.seed,
            sweep=parse_sweeps(args.sweep),
            workers=args.workers,
            scheduler=args.scheduler,
            out=args.out,
            report=not args.no_report,
            progress=progress,
            **common.overlay(args),
        )
    all_finished = not any(cell.failures for cell in result.cells)
    return Output(result.to_json(), partial(print_comparison, result), all_finished)


def _stress(args: argparse.Namespace) -> Output:
    from twin import api
    from twin.report.parts.terminal import progress_bar
    from twin.report.study.text import print_stress

    with progress_bar("Searching") as progress:
        result = api.stress(
            args.scenario,
            args.policy,
            tolerance_bp=args.tolerance_bp,
            share=args.share,
            runs=args.runs,
            max_factor=args.max_factor,
            seed=args.seed,
            workers=args.workers,
            scheduler=args.scheduler,
            progress=progress,
            **common.overlay(args),
        )
    return Output(result.to_json(), partial(print_stress, result))


def _tail(args: argparse.Namespace) -> Output:
    from twin import api
    from twin.report.parts.terminal import progress_bar
    from twin.report.study.tail_text import print_tail

    with progress_bar("Splitting paths") as progress:
        result = api.tail(
            args.scenario,
            args.policy,
            above_bp=args.above_bp,
            out_of_cash=args.out_of_cash,
            paths=args.paths,
            seed=args.seed,
            workers=args.workers,
            scheduler=args.scheduler,
            progress=progress,
            **common.overlay(args),
        )
    return Output(result.to_json(), partial(print_tail, result))

"""`twin check-policy`: try a policy on edge states, and list its problems."""

import argparse

from twin.cli.common import Commands, Output, add_command


def add_parser(commands: Commands) -> None:
    parser = add_command(
        commands,
        "check-policy",
        "Try a policy on edge states, and for repeatability",
        example="twin check-policy examples/fixed_share.py:FixedShare --monotone",
        handler=_check,
    )
    parser.add_argument("policy", help="a name, file.py:Class or package.module:Class")
    parser.add_argument(
        "--monotone", action="store_true", help="also: the order never rises with redemptions"
    )


def _check(args: argparse.Namespace) -> Output:
    from twin.control.checks import policy_problems
    from twin.report.parts.terminal import say

    problems = policy_problems(args.policy, monotone=args.monotone)
    lines = "\n".join(problems) or f"{args.policy} passes every check."
    return Output({"ok": not problems, "problems": problems}, lambda: say(lines), not problems)

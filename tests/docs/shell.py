"""Running a script in bash, while this process answers for each `twin` command in it.

A command's start takes longer than most of the manual's examples do.
"""

import os
import subprocess

TWIN_IN_THIS_PROCESS = r"""
twin() {
    local status
    printf '%s\0' "$@" > "$EXCHANGE/words"
    echo >&"$ASKS"
    read -r status <&"$ANSWERS"
    cat "$EXCHANGE/out"
    cat "$EXCHANGE/err" >&2
    return "$status"
}
"""


def run_script(script, command, exchange):
    """Run it up to its first failure, and return its status and all that it printed.

    `command` runs the words of a `twin` command, and `exchange` is an empty folder.
    """
    (asked, asks), (answers, answer) = os.pipe(), os.pipe()
    names = {"EXCHANGE": str(exchange), "ASKS": str(asks), "ANSWERS": str(answers)}
    with (
        open(exchange / "printed", "wb") as printed,
        subprocess.Popen(
            ["bash", "-e", "-c", script],
            env=os.environ | names,
            pass_fds=(asks, answers),
            stdout=printed,
            stderr=printed,
        ) as shell,
        open(asked, "rb") as requests,
        open(answer, "wb", buffering=0) as replies,
    ):
        os.close(asks)
        os.close(answers)
        for _ in requests:
            done = command(*(exchange / "words").read_text().split("\0")[:-1])
            (exchange / "out").write_text(done.out)
            (exchange / "err").write_text(done.err)
            replies.write(b"%d\n" % done.status)
    return shell.returncode, (exchange / "printed").read_text()

"""The manual's way to sign a digest and check it, run as it is written there."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.audit.forging import logged
from tests.docs.pages import blocks
from tests.places import PROJECT

pytestmark = pytest.mark.skipif(not shutil.which("ssh-keygen"), reason="it needs ssh-keygen")


def test_a_signed_digest_vouches_for_its_run_and_for_no_other(stored, tmp_path):
    sign, check = (text for _, text in blocks(PROJECT / "docs/auditor.md") if "ssh-keygen" in text)
    environment = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

    def shell(script):
        options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
        return subprocess.run(["bash", "-e", "-c", script], check=False, **options)

    def put_in_place(kind):
        shutil.copytree(stored(kind), tmp_path / "run", dirs_exist_ok=True)
        (tmp_path / "digest.txt").write_text(logged(stored(kind))[-1]["hash"] + "\n")

    put_in_place("plain")
    assert shell(sign).returncode == 0
    passed = shell(check)
    assert passed.returncode == 0
    assert ("Good" in passed.stdout, "the expected digest" in passed.stdout) == (True, True)
    put_in_place("other-seed")
    refused = shell(check)
    assert (refused.returncode != 0, "Intact" in refused.stdout) == (True, False)

from twin.cli import console

raise SystemExit(console())

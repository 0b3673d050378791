"""The auditor's tools. They read a run's folder and never simulate."""

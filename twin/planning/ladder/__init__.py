"""What the policy `ladder` thinks with. `plan.py` joins the parts."""

"""The planner of the policy `ladder`. `plan.py` joins the parts."""

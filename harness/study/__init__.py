"""Many runs, their KPIs, and the results folder."""

"""The fake arm, scenarios, reports and the viewer."""

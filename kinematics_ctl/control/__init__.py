"""What runs in each control cycle. Plain Python that is handed the time."""

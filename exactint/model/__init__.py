"""Plants, polynomial families, budgets, verdicts and results."""

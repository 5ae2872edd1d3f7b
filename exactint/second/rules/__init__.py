"""The rules of inference, but for those of forms and of step responses."""

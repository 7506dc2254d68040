"""How strong an interaction these data could have shown."""

"""The parts that tabs are made of. None knows a tab."""

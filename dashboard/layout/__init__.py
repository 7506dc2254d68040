"""The page around the tabs: the bar, its address and Export menu, and the sidebar."""

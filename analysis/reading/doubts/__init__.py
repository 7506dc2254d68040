"""Signs that rows are not what their owner thinks."""

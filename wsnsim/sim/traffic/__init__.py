"""Traffic models: who sends packets, to whom and when."""

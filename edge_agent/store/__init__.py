"""What outlives the process: the outbox and the streams' checkpoints."""

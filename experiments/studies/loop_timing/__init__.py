"""What the period, delay, jitter and an estimator's load cost a control loop."""

"""One-shot strategies: all circuits share their angles, and only the chosen ones are fine-tuned."""

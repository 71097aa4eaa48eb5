"""What the tasks on classical data share: from labelled rows to input states and scores."""

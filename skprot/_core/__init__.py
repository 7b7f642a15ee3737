"""What the estimator packages share. Private: nothing here is promised to users, or saved."""

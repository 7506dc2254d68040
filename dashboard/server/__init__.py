"""What visitors share: the studies on offer, logins and uploads."""

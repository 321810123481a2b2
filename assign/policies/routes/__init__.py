"""Multi-campaign routes (Zheng and Chen 2018): put volunteers in campaigns, then plan where each one goes."""

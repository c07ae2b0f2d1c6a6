"""Other ways to solve the same problems, each as a competent user would write it."""

"""Each family's recorded columns, figures and plots."""

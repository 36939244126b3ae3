"""Pictures that are not of trees."""

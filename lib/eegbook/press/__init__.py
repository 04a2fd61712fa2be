"""From notebook sources to reports and the site."""

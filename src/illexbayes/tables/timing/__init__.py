"""The one reader of time: months, weeks, fishing years and New Year, for every model."""

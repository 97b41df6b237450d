"""NetCDF and GRIB, and where sites fall on their grids."""

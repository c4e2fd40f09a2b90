"""Write a request of any size to a Zarr store, through Dask. Needs the extra `cluster`."""

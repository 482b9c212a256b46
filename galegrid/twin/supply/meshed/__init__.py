"""Lost load on meshed grids, where an engine sheds load to keep flows within ratings."""

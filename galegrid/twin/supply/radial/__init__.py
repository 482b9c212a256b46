"""Lost load on radial feeders, where a fault de-energises everything downstream."""

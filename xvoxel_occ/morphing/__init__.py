"""Back to CAD: a deformation that is known at points, imposed on a solid's own surfaces."""

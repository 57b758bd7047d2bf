"""The geography that comes with geohaz: coasts, towns, counties and past earthquakes."""

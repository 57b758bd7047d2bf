"""The steps between a public function and the calculation: reading inputs, and making a map."""

package ucptest

// RotateKey makes the business sign with a new key, and returns its id. The
// old keys stay in its profile.
func (b *Business) RotateKey() (keyID string) { return b.server.RotateKey() }

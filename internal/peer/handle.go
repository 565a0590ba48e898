package peer

// The public types embed these handles. Their methods are unexported, so they
// add nothing to the API, and only this package can open them.

// A BusinessHandle leads from a negotiate.Business to its inner side.
type BusinessHandle struct{ b *Business }

func (h *BusinessHandle) business() *Business { return h.b }

// Handle returns what a negotiate.Business embeds.
func (b *Business) Handle() BusinessHandle { return BusinessHandle{b} }

// Of returns the inner side of a *negotiate.Business, or nil for nil.
func Of[T any, B interface {
	*T
	business() *Business
}](shop B) *Business {
	if shop == nil {
		return nil
	}
	return shop.business()
}

// A PlatformHandle leads from a negotiate.Platform to its inner side.
type PlatformHandle struct{ p *Platform }

func (h *PlatformHandle) platform() *Platform { return h.p }

// Handle returns what a negotiate.Platform embeds.
func (p *Platform) Handle() PlatformHandle { return PlatformHandle{p} }

// PlatformOf returns the inner side of a *negotiate.Platform.
func PlatformOf(p interface{ platform() *Platform }) *Platform { return p.platform() }

package observe

// A ConfigHandle carries the observer of a negotiate.Config, which embeds it. Its
// method is unexported, so it adds nothing to the API.
type ConfigHandle struct{ o Observer }

func (h *ConfigHandle) observer() *Observer { return &h.o }

// OfConfig returns the place where a *negotiate.Config keeps its observer.
func OfConfig(cfg interface{ observer() *Observer }) *Observer { return cfg.observer() }

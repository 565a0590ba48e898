package negotiate

// SchemaCompilations counts the platform's runs of the schema compiler.
func (p *Platform) SchemaCompilations() int64 { return p.inner.Schemas.Compilations() }

package ucp

// A PageRequest asks for one page of a search.
type PageRequest struct {
	// Cursor is the previous page's, or empty for the first page.
	Cursor string `json:"cursor,omitzero"`
	// Limit is a wish: a business may return fewer, and some return more.
	Limit int   `json:"limit,omitzero"`
	Extra Extra `json:"-"`
}

// Pagination says whether a search has more results.
type Pagination struct {
	Cursor      string `json:"cursor,omitzero"`
	HasNextPage bool   `json:"has_next_page"`
	TotalCount  int    `json:"total_count,omitzero"` // zero if the business does not say
	Extra       Extra  `json:"-"`
}

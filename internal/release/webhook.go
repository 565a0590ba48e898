package release

// SenderParameter is the query parameter that names a business in the URLs
// that it is given, for releases whose deliveries do not name their sender.
const SenderParameter = "ucp_business"

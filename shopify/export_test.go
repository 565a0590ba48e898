package shopify

// ShopIssuerForm lets the captures be compared with it.
var ShopIssuerForm = shopIssuer

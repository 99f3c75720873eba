from scipplugin.relaxation.separable.pricing import Pricing as Pricing

.PHONY: osmesa

osmesa:  ## Software OpenGL, with which --sim physics renders the camera
	@PATH="$$PATH:/usr/sbin:/sbin" ldconfig -p | grep -q libOSMesa || { \
		sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); \
		$$sudo apt-get update -qq && $$sudo apt-get install -y -qq libosmesa6; }

import { Ground, onGround } from "spinleap/maps/ground";
import { scaleBar } from "spinleap/maps/scale_bar";
